"""A panel's names in Dagster, and its store as a resource."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import dagster as dg

from wsa_assets._settings import Settings
from wsa_assets._stages.refresh import Refresh
from wsa_core import WsaError

RAW = "raw_weekly_data"
REVIEW_TAG = "wsa/review"
ATTEMPT_TAG = "wsa/attempt"
OUTCOME_TAG = "wsa/outcome"
NO_PLOTS_TAG = "wsa/no_plots"


@dataclass(frozen=True)
class Panel:
    """Everything is prefixed with the panel's name, so that several fit in one project."""

    settings: Settings

    def key(self, asset: str) -> dg.AssetKey:
        return dg.AssetKey([*filter(None, [self.settings.name]), str(asset)])

    def name(self, ending: str) -> str:
        return f"{self.settings.name or 'wsa'}_{ending}"

    @property
    def store_key(self) -> str:
        return self.name("store")

    @property
    def upstream(self) -> dg.AssetKey | None:
        asset = self.settings.source.asset
        return dg.AssetKey.from_user_string(asset) if asset else None

    @property
    def starts_refreshes(self) -> bool:
        """Whether the weekly schedule and the sensor on the source start switched on."""
        return self.settings.schedule.running

    def refresh(self, context: Any) -> Refresh:
        return getattr(context.resources, self.store_key)


def store_resource(settings: Settings) -> dg.ConfigurableResource[Refresh]:
    class StoreResource(dg.ConfigurableResource[Refresh]):
        """The DuckDB store. A run has it to itself; a second one waits its turn."""

        path: str
        wait_seconds: float

        def create_resource(self, context: dg.InitResourceContext) -> Refresh:
            return Refresh(
                settings,
                review=bool(context.run and REVIEW_TAG in context.run.tags),
                path=Path(self.path),
                on_wait=context.log.info if context.log else print,
            )

        @contextmanager
        def yield_for_execution(self, context: dg.InitResourceContext) -> Iterator[Refresh]:
            with as_failure(), self.create_resource(context) as refresh:
                yield refresh

    return StoreResource(path=str(settings.store_path), wait_seconds=settings.store.wait_seconds)


@contextmanager
def as_failure() -> Iterator[None]:
    """Show a user's mistake as its message, and do not retry it."""
    try:
        yield
    except WsaError as error:
        raise dg.Failure(str(error), allow_retries=False) from None
