"""Road CO2 by fuel, vehicle type and age: the model of L. Yan et al. (2024)."""
