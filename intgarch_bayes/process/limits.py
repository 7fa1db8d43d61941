"""The limit on what one request may hold in memory."""

MEMORY_LIMIT_GB = 2


def check_size(request: str, values: int, remedy: str) -> None:
    """Refuse a request that would hold more floating-point values than the limit allows."""
    gigabytes = values * 8 / 1e9
    if gigabytes > MEMORY_LIMIT_GB:
        raise ValueError(
            f"{request} would take {gigabytes:,.1f} GB of memory, above the limit of "
            f"{MEMORY_LIMIT_GB} GB. {remedy}"
        )
