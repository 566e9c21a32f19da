"""One module for each vendor whose files cannot be understood from their content alone."""

from collections.abc import Sequence

from feeds.files.layout.request import Request, Vendor
from feeds.files.layout.sample import Column
from feeds.files.vendors import databento, lean, lobster, metatrader


def find_vendor(columns: Sequence[Column], request: Request) -> Vendor:
    found = (vendor.rules(columns, request) for vendor in (databento, lobster, lean, metatrader))
    return next(filter(None, found), Vendor())
