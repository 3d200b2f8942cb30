"""Maps of tracks: OpenStreetMap and GeoJSON."""
