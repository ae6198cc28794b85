"""Runs a query on InfluxDB, and prints its rows as objects."""

import json
import sys
import urllib.parse
import urllib.request

form = urllib.parse.urlencode({"db": "rimlab", "q": sys.argv[2]}).encode()
with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(f"{sys.argv[1]}/query", form) as reply:
    found = json.load(reply)["results"][0].get("series", [])
print(json.dumps([dict(zip(series["columns"], row, strict=True)) for series in found for row in series["values"]]))
