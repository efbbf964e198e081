"""The column names that are recognised, as patterns over `table.key_of`."""

_AROUND = r"(?:\w+_)?(?:{})(?:_\w+)?"

LATITUDE = r"(?:\w+_)?(?:lat|latitude|latitud|breitengrad)(?:_(?:deg|degrees|dd|wgs84))?"
LONGITUDE = r"(?:\w+_)?(?:lon|lng|long|longitude|longitud|langengrad)(?:_(?:deg|degrees|dd|wgs84))?"
X, Y, Z = (
    rf"(?:point_|coord_|pos_)?{a}(?:_?coord|_?coordinate|_m|_km)?{b}"
    for a, b in (("x", "|eastings?"), ("y", "|northings?"), ("z", ""))
)
WEIGHT = r"(?:\w+_)?(?:weights?|demands?|population|pop|inhabitants)(?:_?[0-9]{2,4}|_total|_est)?"
AMOUNT = r"count|freq|frequency|mass|quantity|qty|volume|people|patients|customers|households|w"
"""Perhaps weights, so never taken for coordinates unless asked."""

ID = r"id|identifier"
NAME = r"name|label|title|city|town|place|location|(?:city|town|place|site|store|location|facility)_?name"
CODE = (
    r"\w+_(?:id|code|no|nr|number|key)|(?:object|geo|geoname|f|u|g|o|node|site)id"
    r"|code|key|zip|zipcode|postcode|fips"
)
INDEX = r"|index|idx|row|no|nr|number|unnamed_[0-9]+"

ORIGIN = r"(?:origin|orig|client|customer|patient|demand_point|input)_?(?:id|name)?"
DESTINATION = r"(?:destination|dest|site|facility|store|depot|candidate|center|centre)_?(?:id|name)?"
FROM, TO = r"(?:from|start)_?(?:id|name|node)?", r"(?:to|end)_?(?:id|name|node)?"
TAIL, HEAD = (
    r"u|(?:source|src|tail)_?(?:id|node)?|node_?[1a]",
    r"v|(?:target|dst|head)_?(?:id|node)?|node_?[2b]",
)
COST = _AROUND.format(
    "cost|dist|distance|length|time|traveltime|duration|minutes|seconds|km|miles|metres|meters"
)

SITE = _AROUND.format(
    "(?:site|store|depot|facility|clinic|hospital|warehouse|cent(?:er|re)|hub|station|plant|school|candidate)[0-9]*"
)
FEATURE = r"(?:x|f|v|d|pc|dim|feat|feature|emb|embedding|coord|component)_?[0-9]+"

LABEL = "|".join((ID, NAME, CODE, ORIGIN, DESTINATION, FROM, "node", "from_to", "origin_destination"))
ANY = "|".join((LATITUDE, LONGITUDE, X, Y, WEIGHT, ID, NAME, ORIGIN, DESTINATION, FROM, TO, TAIL, HEAD, COST))
