"""Copper Mountain, through its S2VNA or S4VNA application. The dialect is the ENA's."""

from .ena import Ena
from .link import Link
from .scpi import without


class Cmt(Ena):
    name = "cmt"
    models = r"(C[1-4]|S[57]|M5|SC[57])\d{3}$"
    makers = "CMT|Copper Mountain|Planar"
    commands = without("time") | {"ifbw": "SENS1:BWID"}
    knows_ports = True
    max_points = 200001
    ports_query = "SERV:PORT:COUN?"

    def __init__(self, link: Link, identity: str) -> None:
        super().__init__(link, identity)
        if "hislip" not in link.resource.lower():
            self.dtype = None  # its socket carries only text
