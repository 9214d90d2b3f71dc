"""What a supervisor or a metrics collector asks."""

from fastapi import APIRouter, Response
from pydantic import BaseModel

from dashboard.routes.lookup import TheService
from monitor.version import VERSION

router = APIRouter(tags=["operations"])


class Health(BaseModel):
    status: str
    problems: list[str]
    version: str


@router.get("/healthz", responses={503: {"model": Health}})
async def health(service: TheService, response: Response) -> Health:
    """200 only while the engine is running and keeping up."""
    problems = service.problems()
    response.status_code = 503 if problems else 200
    return Health(status="unhealthy" if problems else "ok", problems=problems, version=VERSION)
