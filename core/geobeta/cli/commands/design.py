"""``geobeta design``."""

import argparse

from geobeta.cli.study_answers import answered


def main(args: argparse.Namespace) -> int:
    return int(any(answered(args, lambda study: study.design(args.optimizer, seed=args.seed))))
