"""Two charts of a report page as one stand-alone SVG, with a legend."""

from __future__ import annotations

from xml.etree import ElementTree

CHARTS = ("gap-time", "violation-iteration")
LEGEND_COLUMNS = 4
LEGEND_LINE = 20


def _chart(page: str, name: str) -> ElementTree.Element:
    begin = page.index(f'<svg id="{name}"')
    return ElementTree.fromstring(page[begin:page.index("</svg>", begin)] + "</svg>")


def figure(page: str) -> str:
    charts = [_chart(page, name) for name in CHARTS]
    width, height = map(int, charts[0].attrib["viewBox"].split()[2:])
    curves = charts[0].findall("g[@class='curve']")
    legend_lines = -(-len(curves) // LEGEND_COLUMNS)
    whole = width * len(charts), height + 12 + LEGEND_LINE * legend_lines
    root = ElementTree.Element("svg", {
        "xmlns": "http://www.w3.org/2000/svg", "width": str(whole[0]), "height": str(whole[1]),
        "viewBox": f"0 0 {whole[0]} {whole[1]}", "font-family": "sans-serif", "font-size": "13"})
    ElementTree.SubElement(root, "rect", width="100%", height="100%", fill="white")
    for i, chart in enumerate(charts):
        chart.attrib.update(x=str(i * width), width=str(width), height=str(height))
        root.append(chart)
    for i, curve in enumerate(curves):
        line, column = divmod(i, LEGEND_COLUMNS)
        x, y = 58 + column * (whole[0] - 58) // LEGEND_COLUMNS, height + 14 + LEGEND_LINE * line
        ElementTree.SubElement(root, "path", curve.attrib | {"stroke-width": "3"}, d=f"M{x} {y}h24")
        label = ElementTree.SubElement(root, "text", x=str(x + 32), y=str(y + 4), fill="#1f2328")
        label.text = curve.findtext("title")
    return ElementTree.tostring(root, encoding="unicode") + "\n"
