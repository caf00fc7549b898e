"""A QGIS style, so that a grid opens as a readable map. One file serves a raster and a vector layer."""

from itertools import pairwise
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np

from gridder.arrays import Floats

# Seven samples of the perceptual scale "magma" (Smith and van der Walt, CC0), light to dark.
_COLOURS = ["#fddc9e", "#fe9f6d", "#f1605d", "#b73779", "#721f81", "#2c115f", "#000004"]


def qgis_style(density: Floats, field: str, band: int) -> str:
    """Classes of t/km² in steps of half a decade, from the top of the data down. Zero stays clear."""
    emitting = density[density > 0]
    top = np.floor(2 * np.log10(np.quantile(emitting, 0.995))) if len(emitting) else 0
    steps = [float(f"{10 ** (step / 2):.0e}") for step in top - np.arange(len(_COLOURS) - 1)[::-1]]
    labels = [f"under {steps[0]:g}", *(f"{low:g} to {high:g}" for low, high in pairwise(steps)), f"over {steps[-1]:g}"]
    classes = list(zip(pairwise([0.0, *steps, 1e30]), _COLOURS, (f"{label} t/km²" for label in labels), strict=True))
    root = Element("qgis", version="3.22", styleCategories="Symbology")
    raster = SubElement(
        SubElement(root, "pipe"),
        "rasterrenderer",
        type="singlebandpseudocolor",
        band=str(band),
        opacity="1",
        alphaBand="-1",
    )
    ramp = SubElement(SubElement(raster, "rastershader"), "colorrampshader", colorRampType="DISCRETE", clip="0")
    SubElement(ramp, "item", value="0", color="#ffffff", alpha="0", label="none")
    vector = SubElement(root, "renderer-v2", type="graduatedSymbol", attr=field, graduatedMethod="GraduatedColor")
    ranges, symbols = SubElement(vector, "ranges"), SubElement(vector, "symbols")
    for number, ((low, high), colour, label) in enumerate(classes):
        SubElement(ramp, "item", value=f"{high:g}", color=colour, alpha="255", label=label)
        SubElement(ranges, "range", lower=f"{low:g}", upper=f"{high:g}", symbol=str(number), label=label, render="true")
        fill = SubElement(
            SubElement(symbols, "symbol", type="fill", name=str(number), alpha="1"), "layer", {"class": "SimpleFill"}
        )
        options = SubElement(fill, "Option", type="Map")
        rgba = ",".join(str(int(colour[i : i + 2], 16)) for i in (1, 3, 5)) + ",255"
        for name, value in (("color", rgba), ("outline_style", "no"), ("style", "solid")):
            SubElement(options, "Option", type="QString", name=name, value=value)
    return tostring(root, encoding="unicode")
