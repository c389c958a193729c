"""The files that pages, the API and commands produce: CSV, Excel, GeoJSON and KML."""
