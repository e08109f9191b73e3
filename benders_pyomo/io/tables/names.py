"""What the name of a column says about its role.

A usual name determines the role. The words of any other name give a hint, which counts only
together with the values. So the lists need not be complete: a column that they miss is judged by
its values alone.

A known word among neutral ones is a firm hint (`Annual Demand`), and among unknown ones a weak hint
(`pop_elderly`). Some words count against a role (`population density`). A name that ends like a
place's (`Demand Point 3`) is a label. In tables of points or pairs, a weak hint is only pointed
out. In a matrix, it counts only if the column's values also differ in kind.
"""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from ..labels import folded
from .numbers import CURRENCY

_ID = r"(id|ids|name|names|code|label|no|nr|num|number|key|cd|nm|ref)"
_UNIT = (
    r"(km|kms|kilomet(er|re)s|m|met(er|re)s|mi|miles|min|mins|minutes|s|sec|secs|seconds|h|hours)"
)
_MONEY = r"(usd|eur|gbp)?"
_PATTERNS = {
    "client": (
        r"(client|customer|consumer|demand(point|node|zone|area|location)|zone|sector|district"
        r"|(census)?tract|block(group)?|ward|[lm]soa\d*|oa\d*|postcode|postalcode|zip|taz|geoid\d*"
        rf"|neighbou?rhood|community|village)s?{_ID}?|(demand|area|patient){_ID}"
    ),
    "site": (
        r"(candidate)?(site|facility|facilities|candidate|store|clinic|hospital|depot|warehouse"
        rf"|plant|school|station|hub|cent(er|re)|dc|supplier|provider)s?{_ID}?"
    ),
    "origin": rf"(origin|orig|from|source|src|start|input)(point|node|zone)?{_ID}?",
    "destination": rf"(destination|dest|to|target|dst|end)(point|node|zone)?{_ID}?",
    "id": rf"id|code|key|label|(point|node|location|place){_ID}?",
    "name": r"name|city|town|municipality|cityname|townname",
    "row number": r"|index|unnamed\d+|objectid\d*|fid|oid|ogcfid|row(id|number|names?)?|no|nr",
    "remark": r"(remark|comment|note|description)s?",
    "cost": (
        r"(total|unit|network|road|travel|drive|driving|walk|walking|car|transport|shipping|service)*"
        rf"((cost|distance|dist|time|duration|length|profit|impedance)s?(in)?{_UNIT}?{_MONEY}"
        r"|km|miles|met(er|re)s|minutes|mins|seconds|hours)"
    ),
    "demand": r"(total)?(demand|weight)s?",
    "population": (
        r"(total|n|num|no|numberof)?(population|pop|patients|people|residents|inhabitants|persons"
        r"|customers|orders|visits|trips|calls|cases|volume|quantity|qty)(\d{2}|\d{4})?"
    ),
    "fixed cost": (
        r"(fixed|opening|open|fix|setup|build|building|construction|site|facility|installation)"
        rf"(cost|charge)s?{_MONEY}|fixed|rent"
    ),
    "capacity": r"(max)?(capacity|capacities)|cap",
    "already open": (
        r"(is|already|keep|must|mustbe|currently)?(open|opened|existing|exists|required|predefined)"
        r"(site|facility)?"
    ),
    "latitude": r"(centroid|point|decimal|geo)?(lat|latitude)(deg|degrees|dd|wgs84)?",
    "longitude": r"(centroid|point|decimal|geo)?(lon|long|lng|longitude)(deg|degrees|dd|wgs84)?",
    "x": r"(point|centroid|coord)?x(coord|coordinate|km|m)?|eastings?",
    "y": r"(point|centroid|coord)?y(coord|coordinate|km|m)?|northings?",
    "total": r"(grand|sub)?totals?|sum|summe|gesamt|totaal|totale|итого|合计|合計",
    "statistic": r"average|avg|mean|median|minimum|maximum|min|max",
}
_COMPILED = {role: re.compile(pattern) for role, pattern in _PATTERNS.items()}
_ENDING_UNIT = re.compile(  # such as EUR/yr, in tons, or per week
    rf"(?i)(?<=[^\W\d_]{{3}})([ _,]+(in[ _])?({CURRENCY}|kg|t|tons|tonnes|units|pallets|kwh|mwh))?"
    r"((\s?/\s?|[ _]per[ _])(a|an|año|jahr|yr|year|annum|mo|month|wk|week|day)| p\.?a\.?)?$"
)
_UNIT_CELL = re.compile(rf"[(\[].*[)\]]|[-$€£%°]|{_UNIT}|usd|eur|gbp|deg|degrees|people|units?")

# What a column of the sites that are already open may hold.
YES = {"y", "yes", "true", "t", "1", "1.0", "x", "✓", "ja", "oui", "si", "sí"}
EXISTING = {"existing", "required", "mandatory", "operating", "existant", "existente", "bestand"}
YES |= {"open", "opened", "fixed", "current", *EXISTING}
NO = {"n", "no", "false", "f", "0", "0.0", "", "-", "nein", "non"}
NO |= {"closed", "new", "candidate", "optional", "potential", "proposed", "planned"}
NO |= {"candidat", "candidato", "kandidat", "neu", "geplant"}

LABEL_ROLES = ("client", "site", "origin", "destination", "id", "name")
AXIS_PAIRS = (("longitude", "latitude"), ("x", "y"))
AXIS_ROLES = (*AXIS_PAIRS[0], *AXIS_PAIRS[1])
# The roles of the columns that describe a client, and of those that describe a site.
DESCRIBING = {
    "client": ("demand", "population"),
    "site": ("fixed cost", "capacity", "already open"),
}
DESCRIBING_ROLES = (*DESCRIBING["client"], *DESCRIBING["site"])


@lru_cache(maxsize=4096)
def role_of(name: str) -> str | None:
    """What a column of this name holds, whatever its case, punctuation and bracketed unit."""
    bare = re.sub(r"^(.[^(\[]*)[(\[].*[)\]]", r"\1", folded(_ENDING_UNIT.sub("", name)))
    if (corner := re.match(r"([^/\\]+)[/\\]", bare)) and role_of(corner[1]) in LABEL_ROLES:
        return role_of(corner[1])  # as in "from / to"
    key = re.sub(r"[\W_]+", "", bare)
    return next((role for role, pattern in _COMPILED.items() if pattern.fullmatch(key)), None)


def is_unit(cell: str) -> bool:
    return bool(_UNIT_CELL.fullmatch(cell.casefold()))


def style(label: str) -> str:
    """What labels of one series share: `Site 1` and `Site 20` have one style, as do A and B."""
    return re.sub(r"\d+", "#", re.sub(r"(?<![^\W_])[^\W\d_]$", "@", label.casefold()))


def is_placeholder(name: str) -> bool:
    """Whether a program made the name up, as R does V1."""
    return bool(re.fullmatch(r"(v|x|var|col|column|field|unnamed)?[\W_]*\d+", name.casefold()))


def has_length_unit(name: str) -> bool:
    """Whether a name ends in a unit of length, as `x (km)` does."""
    return bool(re.search(r"[\W_](km|m|mi|miles|ft|feet|met(er|re)s)\W*$", name.casefold()))


# In order of precedence: `population density` is no population, and `site id` no amount.
_WORDS = {
    "latitude": """lat lats latitude latt breite breitengrad breedtegraad enlem szerokosc
        lintang широта 纬度 緯度 위도""",
    "longitude": """lon lons long lng longitude longt langengrad laengengrad lengtegraad
        boylam dlugosc bujur долгота 经度 経度 經度 경도""",
    "id": """id ids code key label no nr num number ref fips zip zipcode postcode postal
        pincode codigo cod codice kod kodu kode nummer numero plz cep код номер 编号 序号 代码 番号
        コード 번호 코드 연번""",
    "other": """density rank ranking percent percentage pct share ratio rate growth change
        per area elevation altitude height income age year month day date phone score
        invoice price type category class densidad densidade densita dichte rang superficie flache
        flaeche altitud powierzchnia gestosc luas плотность площадь 面积 面積 密度 면적""",
    "fixed cost": "rent rental lease capex fixkosten miete alquiler aluguel loyer аренда",
    "cost": """cost costs distance distances dist time duration minutes mins km miles meters
        metres seconds distancia distanza entfernung distanz afstand mesafe uzaklik
        odleglosc jarak tiempo tempo temps duree dauer zeit fahrzeit reistijd costo coste
        custo cout kosten koszt maliyet biaya расстояние время стоимость 距离 距離 时间 時間 成本
        费用 거리 시간 비용""",
    "capacity": """capacity capacities supply available capacidad capacidade capacite
        capacita kapazitat kapazitaet capaciteit kapasite kapasitas pojemnosc oferta angebot
        мощность вместимость 容量 용량""",
    "demand": """demand demands dem requirement requirements demanda demande domanda nachfrage
        bedarf vraag talep popyt zapotrzebowanie permintaan спрос потребность 需求 需要 수요""",
    "population": """population pop patients people residents inhabitants persons households
        pallets tonnes deliveries shipments parcels pedidos bestellungen commandes
        pupils students orders visits trips calls volume quantity qty units poblacion
        populacao popolazione habitantes habitants abitanti residenti einwohner
        einwohnerzahl bevolkerung bevoelkerung inwoners bevolking nufus ludnosc penduduk
        cantidad quantidade quantite menge populatie weight weights peso poids gewicht
        население 人口 인구""",
    "already open": "existing existente existant bestehend vorhanden",
    "x": "x xcoord xcoordinate xcor easting utmx rechtswert 横坐标",
    "y": "y ycoord ycoordinate ycor northing utmy hochwert 纵坐标",
    "origin": "origin orig from source src origen origem origine depart von van откуда 起点 출발",
    "destination": """destination dest to target dst destino destinazione arrivee nach naar
        ziel куда 终点 도착""",
    "client": """client clients customer customers cust consumer zone pupil student patient
        market retailer cliente clientes kunde kunden klant klient musteri pelanggan zona
        клиент 客户 顧客 고객""",
    "site": """terminal
        site sites facility facilities candidate candidates clinic hospital depot
        depots warehouse warehouses wh plant plants factory school hub dc supplier bodega
        bodegas almacen planta instalacion deposito armazem fabrica facilidade entrepot
        usine magazzino magazzini lager standort standorte werk magazyn depo gudang склад 仓库
        配送中心 倉庫 창고""",
    "name": """name city town municipality place nombre nome nom naam nazwa nama ciudad
        cidade ville citta comune comuna municipio stadt ort gemeinde miasto kota название
        город 名称 城市 이름""",
}
_FIXED = """fixed opening setup build building construction operating fijo fijos fixo fixe
    fisso fix sabit staly tetap apertura 固定 고정"""
_QUALIFIERS = """annual yearly monthly weekly daily total tot est estimated expected forecast
    projected current n of in the is already resident travel road coord coords coordinate
    coordinates centroid geo gps deg degrees dd wgs utm m kg t tons tonnes pallets usd eur gbp
    anual annuelle totale de del di da coordenada geograficzna jumlah liczba численность"""
_STATISTICS = {"avg", "average", "mean", "media", "max"}  # a mean demand is one, a mean rent is not
_PLACES = {"center", "centre", "point", "node"}
_SIDES = ("client", "site", "origin", "destination")
_GLUED = re.compile(
    r"(?P<stem>.{3,}?)(?:(?P<latitude>lat(itude)?)|(?P<longitude>lon(g|gitude)?|lng))"
)
_UNSPACED = re.compile(r"[\u1100-\u11ff\u3040-\u9fff]")
_MULTIPLIER = re.compile(
    r"(?i)\b(thousands?|millions?|miles de|milliers|tausend|tsd|teuro?|mio|mn)\b|тыс|млн|[千万]"
    r"|(?<![\d,.])0{3}s?\b|[$€£]\s?[km]\b|\bk[$€£]|\bk(usd|eur)\b|(\bin|x|\()\s*1,?000s?\b"
)


@dataclass(frozen=True)
class Hint:
    """A role that a name suggests.

    Attributes:
        firm: Whether the other words leave that meaning alone, as `annual` does.
        stem: The other words, which two coordinates of one pair share.
        is_id: Whether the name says that its values, though they may be numbers, are labels.
    """

    role: str
    firm: bool
    stem: tuple[str, ...] = ()
    is_id: bool = False


def _plain(text: str) -> str:
    """Lower case, without accents."""
    letters = unicodedata.normalize("NFKD", text.casefold().translate({0x142: "l", 0x131: "i"}))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


_VOCABULARY = {role: set(_plain(text).split()) for role, text in _WORDS.items()}
_FIXED_WORDS, _QUALIFYING = (set(_plain(text).split()) for text in (_FIXED, _QUALIFIERS))
_HARMLESS = _QUALIFYING.union(_PLACES, *(_VOCABULARY[role] for role in (*_SIDES, "name")))
_IN_UNSPACED = sorted(filter(_UNSPACED.match, _FIXED_WORDS.union(*_VOCABULARY.values())))


def words_of(name: str) -> list[str]:
    """`custLat2` has the words cust, lat and 2. A script without spaces has those that we know."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", name)
    spaced = re.sub(r"(?i)\b(lat|long)t?it+u[a-z]*", r"\1itude", spaced.replace("_", " "))
    found = []
    for word in re.findall(r"\d+|[a-z]+|[^\W\d_a-z]+", _plain(spaced)):
        inside = [known for known in _IN_UNSPACED if known in word] if _UNSPACED.match(word) else []
        found += (
            [*inside, "?"] if inside and len(word) > len("".join(inside)) + 3 else inside or [word]
        )
    return found


@lru_cache(maxsize=4096)
def hint_of(name: str) -> Hint | None:
    bare = re.sub(r"^(.[^(\[（]*)[(\[（].*[)\]）]", r"\1 ", name)  # noqa: RUF001
    words = words_of(_ENDING_UNIT.sub("", bare))
    roles = [role for role, known in _VOCABULARY.items() if not known.isdisjoint(words)]
    if not roles:
        glued = _GLUED.fullmatch("".join(words))
        return Hint(glued.lastgroup or "", False, (glued["stem"],)) if glued else None
    role = _leading_role(roles, words)
    own = _VOCABULARY[role]
    if role in ("cost", "fixed cost") and (role != "cost" or not _FIXED_WORDS.isdisjoint(words)):
        role, own = "fixed cost", _VOCABULARY["fixed cost"] | _VOCABULARY["cost"] | _FIXED_WORDS
    elif role in ("demand", "capacity"):
        own = own | _VOCABULARY["population"]
    elif role == "population":  # as in `number of pupils`
        own = own | _VOCABULARY["id"]
    stem = tuple(word for word in words if word not in own)
    harmless = _HARMLESS | _STATISTICS if role in ("demand", "capacity", "cost") else _HARMLESS
    firm = all(word in harmless or word.isdecimal() for word in stem)
    if role in DESCRIBING_ROLES and _names_a_place(words) and not {"per", "de", "of"} & set(words):
        return Hint(_side(words) or "name", False, stem)
    if role == "id":  # but `Clinic No 2` is a site
        side = next((side for side in _SIDES if side in roles), "id")
        return Hint(side, firm, stem, is_id=not any(len(w) < 4 and w.isdecimal() for w in words))
    return Hint(role, firm, stem)


def _names_a_place(words: list[str]) -> bool:
    """Whether the name ends as `Demand Point 3`, `Supply Depot` and `POP 2` do."""
    last = words[-1]
    return last in _PLACES or _side([last]) is not None or (last.isdecimal() and len(last) < 4)


def _side(words: list[str]) -> str | None:
    sides = [side for side in ("client", "site") if not _VOCABULARY[side].isdisjoint(words)]
    return sides[0] if len(sides) == 1 else None


def mentions_cost(name: str) -> bool:
    return not _VOCABULARY["cost"].isdisjoint(words_of(name))


def side_of(name: str) -> str | None:
    """`client` or `site`, if a name or a label has a word for one, or is such as C7 or W2."""
    if re.fullmatch(r"(?i)[cfsw][ _]?\d+", name):
        return "client" if name[0] in "cC" else "site"
    words = words_of(name)
    return _side(words) or ("client" if "demand" in words else None)


def _leading_role(roles: list[str], words: list[str]) -> str:
    axis = next((role for role in roles if role in ("x", "y")), None)
    if axis and roles[0] == "cost" and "km" in words:
        return axis
    counting = words[0] in ("no", "nr", "num", "number", "numero") and "population" in roles
    if counting or (
        roles[0] == "other" and "per" in words and set(words) & {"year", "month", "day"}
    ):
        return next((role for role in roles if role not in ("id", "other")), "other")
    return roles[0]


def has_multiplier(name: str) -> bool:
    """Whether a name says that its numbers are thousands or millions, as `rent ($000)` does."""
    return bool(_MULTIPLIER.search(name))


def multiplier(name: str) -> int:
    """The factor that such a name is likely to mean."""
    return 10**6 if re.search(r"(?i)million|\b(mio|mn)\b|[$€£]\s?m\b|млн", name) else 1000
