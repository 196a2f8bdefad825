"""The in situ files of the Copernicus Marine Service.

Values lie along TIME and DEPTH. The latitude, the longitude and the flag of the position each have
a dimension of their own. DEPTH has no labels, and sensors come and go from file to file.
"""

from xtc.core.cf.providers._provider import Levels, Provider, TwinDims

PROVIDER = Provider(
    twin_dims=TwinDims(
        time="TIME", latitude="LATITUDE", longitude="LONGITUDE", others=("POSITION",)
    ),
    levels=Levels(dim="DEPTH", depths="DEPH"),
)
