"""Spreadsheets made in memory, and imports and exports of them."""

from io import BytesIO

from sierra.records.audience import SITE_ITSELF
from sierra.spreadsheets.exports.service import export_list, get_format
from sierra.spreadsheets.imports.options import ImportOptions
from sierra.spreadsheets.imports.service import import_file
from sierra.spreadsheets.registry import table_kind
from sierra.stock.models import Resource


def load(store, data, kind="resources", name="stock.csv", progress=lambda done, total: None, **options):
    data = data.encode() if isinstance(data, str) else data
    return import_file(
        store,
        table_kind(store, kind),
        data,
        ImportOptions(**options),
        author="ann",
        file_name=name,
        progress=progress,
    )


def exported(store, form, kind="resources"):
    output, table = BytesIO(), table_kind(store, kind)
    export_list(store, table, get_format(table, form), output, viewer=SITE_ITSELF, author="ann")
    return output.getvalue()


def resources(store):
    return list(store.select(Resource, SITE_ITSELF).own().oldest_first())


def stock(store):
    return [(resource.name, resource.quantity) for resource in resources(store)]


def counts(report):
    return report.created, report.updated, report.unchanged


def xlsx(sheets, prepare=lambda book: None):
    """`sheets` are rows, or rows by the name of the sheet."""
    import openpyxl

    book, output = openpyxl.Workbook(), BytesIO()
    book.remove(book.active)
    for name, rows in (sheets if isinstance(sheets, dict) else {"Stock": sheets}).items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    prepare(book)
    book.save(output)
    return output.getvalue()


def xls(rows):
    import xlwt

    book, output = xlwt.Workbook(), BytesIO()
    sheet = book.add_sheet("Stock")
    for number, row in enumerate(rows):
        for index, value in enumerate(row):
            sheet.write(number, index, value)
    book.save(output)
    return output.getvalue()


def ods(rows):
    """Return an ODS file. A date is given as a pair, with the text that is shown for it."""
    from odf import opendocument, table, text

    book, output, sheet = opendocument.OpenDocumentSpreadsheet(), BytesIO(), table.Table(name="Stock")
    for row in rows:
        line = table.TableRow()
        for value in row:
            if isinstance(value, tuple):
                typed, shown = {"valuetype": "date", "datevalue": value[0].isoformat()}, value[1]
            elif isinstance(value, str):
                typed, shown = {"valuetype": "string"}, value
            else:
                typed, shown = {"valuetype": "float", "value": value}, str(value)
            cell = table.TableCell(**typed)
            cell.addElement(text.P(text=shown))
            line.addElement(cell)
        sheet.addElement(line)
    book.spreadsheet.addElement(sheet)
    book.write(output)
    return output.getvalue()


def placed(store):
    return [(resource.name, resource.quantity, resource.place) for resource in resources(store)]


def notes(report):
    return " ".join(map(str, report.warnings))
