import re
from decimal import Decimal

from .plan_columns import column_key

FLAGS = {"1": "1", "true": "1", "yes": "1", "0": "0", "false": "0", "no": "0"}
_FULL_WIDTH_DIGITS = {65296 + digit: str(digit) for digit in range(10)}
_DECIMAL = re.compile("([+-]?)0*([0-9]+)(?:\\.([0-9]*?)0*)?")
_BARE_POINT = re.compile("^([+-]?)\\.(?=[0-9])")
_SCIENTIFIC = re.compile("[+-]?[0-9](\\.[0-9]+)?e[+-][0-9]{2}")


def label_key(text: str) -> str:
    key = column_key(text).translate(_FULL_WIDTH_DIGITS)
    if _SCIENTIFIC.fullmatch(key):
        key = f"{Decimal(key):f}"
    if not (number := _DECIMAL.fullmatch(_BARE_POINT.sub("\\g<1>0.", key))):
        return key
    sign, whole, fraction = number.groups()
    digits = f"{whole}.{fraction}" if fraction else whole
    return f"-{digits}" if sign == "-" and digits != "0" else digits
