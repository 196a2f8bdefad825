"""KNMI's scatterometer winds, which say only in a comment on the whole file where they point."""

from xtc.core.cf.providers._provider import Provider, Remark

PROVIDER = Provider(
    remarks=(
        Remark(
            comment="wind directions in oceanographic convention",
            long_name="wind direction",
            standard_name="wind_to_direction",
        ),
    )
)
