"""The route by which sub-stores follow the served store."""

import io

from starlette.responses import Response

from rscale_py.knowledge_base import KnowledgeBase
from rscale_py.server.messages import Message
from rscale_py.services.substores.messages import Order
from rscale_py.services.substores.packing import pack


def answer_order(kb: KnowledgeBase, message: Message) -> Response:
    parcel = io.BytesIO()
    pack(kb._store, Order.read(message.body), parcel)
    return Response(parcel.getbuffer(), media_type="application/octet-stream")
