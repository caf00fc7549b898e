"""Transport emissions to 2050: the SPEW-Trend model of F. Yan et al. (2014)."""
