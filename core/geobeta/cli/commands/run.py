"""``geobeta run``."""

import argparse

from geobeta.cli.study_answers import answered


def main(args: argparse.Namespace) -> int:
    return int(any(answered(args, lambda study: study.run(args.method, seed=args.seed))))
