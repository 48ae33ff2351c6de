"""Times several ways of doing one thing, in turn, and checks that their answers agree."""

import statistics
import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

Input = TypeVar("Input")


def interleaved(
    inputs: Iterable[Input],
    contenders: Sequence[Callable[[Input], Any]],
    essence: Callable[[Any], Any] = lambda answer: answer,
) -> list[float]:
    """Each contender's median time over the inputs, in milliseconds.

    They take turns to go first, so that neither drift nor a warm cache favours one. `essence`
    picks the part of an answer that all must agree on, outside the timed span.
    """
    times: list[list[float]] = [[] for _ in contenders]
    for turn, given in enumerate(inputs):
        answers = []
        for offset in range(len(contenders)):
            index = (turn + offset) % len(contenders)
            start = time.perf_counter()
            answer = contenders[index](given)
            times[index].append(1000 * (time.perf_counter() - start))
            answers.append(answer)
        agree([essence(answer) for answer in answers], repr(given))
    return [statistics.median(spans) for spans in times]


def agree(answers: Sequence[Any], question: str) -> None:
    if any(answer != answers[0] for answer in answers):
        raise SystemExit(f"the answers differ for {question:.300}: {answers!r:.2000}")


def once(work: Callable[[], object]) -> float:
    """The time of one run, in milliseconds."""
    start = time.perf_counter()
    work()
    return 1000 * (time.perf_counter() - start)
