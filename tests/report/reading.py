"""What a result's page says, without a browser."""

import json
import re

from scgray.report.page.parts import Section
from scgray.report.page.render import parts_of, render_page


def parts(result, kind):
    return [part for part in parts_of(result._run) if isinstance(part, kind)]


def section(result, anchor):
    return {own.anchor: own.parts for own in parts(result, Section)}[anchor]


def map_of(result):
    return json.loads(re.search('id="map-data">(.*?)</script>', render_page(result._run))[1])
