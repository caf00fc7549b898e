"""Run by QGIS's own Python: what each file holds at a point, and how it is drawn there, as JSON."""

import json
import os
import sys

from qgis import core
from qgis.PyQt.QtCore import QSize

folder, lon, lat = sys.argv[1], float(sys.argv[2]), float(sys.argv[3])
application = core.QgsApplication([], False)
application.initQgis()
layers = {
    "flux.nc": core.QgsRasterLayer(f'NETCDF:"{folder}/flux.nc":NOx'),
    "a.tif": core.QgsRasterLayer(f"{folder}/a.tif"),
    "a.gpkg": core.QgsVectorLayer(f"{folder}/a.gpkg|layername=emissions_2010"),
    "a.shp": core.QgsVectorLayer(f"{folder}/a.shp"),
}
seen = {}
for name, layer in layers.items():
    lonlat = core.QgsCoordinateReferenceSystem("EPSG:4326")
    point = core.QgsCoordinateTransform(lonlat, layer.crs(), core.QgsProject.instance()).transform(lon, lat)
    spot = core.QgsRectangle.fromCenterAndSize(point, *[layer.extent().width() / 1000] * 2)
    raster = isinstance(layer, core.QgsRasterLayer)
    value = layer.dataProvider().sample(point, 1)[0] if raster else next(layer.getFeatures(spot))["NOx_t"]
    settings = core.QgsMapSettings()
    settings.setLayers([layer])
    settings.setDestinationCrs(layer.crs())
    settings.setExtent(spot)
    settings.setOutputSize(QSize(9, 9))
    job = core.QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    seen[name] = {
        "value": value,
        "renderer": layer.renderer().type(),
        "colour": job.renderedImage().pixelColor(4, 4).name(),
    }
print(json.dumps(seen), flush=True)
os._exit(0)  # QGIS may crash while Python takes it apart
