"""``geobeta compare``."""

import argparse

from geobeta.cli.study_answers import answered


def main(args: argparse.Namespace) -> int:
    methods = None if args.methods is None else args.methods.replace(",", " ").split()
    return int(all(answered(args, lambda study: study.compare(methods, seed=args.seed))))
