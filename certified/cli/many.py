"""Running a command over its inputs: in parallel, with a summary and a JUnit file."""

import argparse
import logging
from collections.abc import Iterator, Sequence
from pathlib import Path

from certified.api.batch import Job, collect
from certified.cli import junit
from certified.cli.output import print_result, print_summary
from certified.results.base import Result

logger = logging.getLogger("certified")


def run_all(jobs: Sequence[Job], arguments: argparse.Namespace) -> int:
    """Print each job's result, in order, and return the largest exit code."""

    def printed() -> Iterator[Result]:
        if arguments.junit:
            junit.check_destination(Path(arguments.junit))
        for result in _results(jobs, arguments.jobs):
            yield result
            print_result(result, arguments)

    results = collect(jobs, printed())
    inputs = [job.name for job in jobs]
    if len(jobs) > 1 and not arguments.json:
        print_summary(inputs, results)
    if arguments.junit:
        junit.write(Path(arguments.junit), jobs[0].command.__name__, inputs, results)
    return max(result.exit_code for result in results)


def _results(jobs: Sequence[Job], workers: int) -> Iterator[Result]:
    def run_apart(job: Job) -> Result:
        logger.info("%s: started", job.name)
        return job.run_apart()

    if len(jobs) == 1:
        yield jobs[0].run()
        return
    from multiprocessing.pool import ThreadPool

    with ThreadPool(min(workers, len(jobs))) as pool:  # its threads do not delay an interrupt
        yield from pool.imap(run_apart, jobs)
