"""The route by which sub-stores follow the served store."""

import io

from starlette.responses import Response

from rscale_py.knowledge_base import KnowledgeBase, store_of
from rscale_py.server.messages import Message
from rscale_py.services.substores.changesets import write_changeset
from rscale_py.services.substores.messages import SyncRequest


def answer_sync_request(kb: KnowledgeBase, message: Message) -> Response:
    changeset = io.BytesIO()
    write_changeset(store_of(kb), SyncRequest.read(message.body), changeset)
    return Response(changeset.getbuffer(), media_type="application/octet-stream")
