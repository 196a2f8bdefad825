"""GHRSST's products of sea surface temperature. A pixel was seen at ``time`` plus ``sst_dtime``."""

from xtc.core.cf.providers._provider import Provider, Swath

PROVIDER = Provider(
    swath=Swath(
        product="GHRSST",
        offset="sst_dtime",
        offset_aliases=("dtime",),
        time="time",
        latitude="lat",
        longitude="lon",
        rows="nj",
        columns="ni",
    )
)
