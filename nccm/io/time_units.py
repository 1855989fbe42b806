"""Units of time, as files spell them."""

TIME_UNITS = {
    word: unit
    for unit, words in {
        "s": ("s", "sec", "secs", "second", "seconds"),
        "ms": ("ms", "msec", "millisecond", "milliseconds"),
        "us": ("us", "μs", "microseconds"),
        "min": ("min", "mins", "minute", "minutes"),
        "ns": ("nanoseconds",),
        "h": ("h", "hr", "hour", "hours"),
        "days": ("days",),
        "frames": ("frame", "frames"),
    }.items()
    for word in words
}
"""The unit that each word means."""

SECONDS: dict[str | None, float] = {"s": 1, "ms": 1e-3, "us": 1e-6, "min": 60, "h": 3600}
SECONDS |= {"ns": 1e-9, "days": 86400}
