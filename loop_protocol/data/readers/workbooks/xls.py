"""The errors and percentages of an `.xls`, which only xlrd shows."""

import io

from loop_protocol.data.readers.workbooks.markup import ERRORS, PERCENT, Markup, shows_percent


def markup_of(content: bytes, name: str) -> Markup | None:
    """None if xlrd cannot read the file."""
    import xlrd

    try:
        book = xlrd.open_workbook(
            file_contents=content,
            logfile=io.StringIO(),
            formatting_info=True,
            on_demand=True,
            ragged_rows=True,
            ignore_workbook_corruption=True,
        )
        sheet = book.sheet_by_name(name)
    # It is stricter than Calamine, and fails with whatever error the damage leads to.
    except Exception:
        return None
    codes = {key: each.format_str for key, each in book.format_map.items()}
    percent = [shows_percent(xf.format_key, codes.get(xf.format_key)) for xf in book.xf_list]
    markup = Markup()
    for row in range(sheet.nrows):
        for column, cell in enumerate(sheet.row(row)):
            if cell.ctype == xlrd.XL_CELL_ERROR:
                markup.replaced[row, column] = ERRORS.get(cell.value, "#VALUE!")
            elif cell.ctype == xlrd.XL_CELL_NUMBER and percent[cell.xf_index]:
                markup.replaced[row, column] = f"{PERCENT}{cell.value!r}"
    return markup
