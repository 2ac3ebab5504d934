"""The panel's store as a resource. It is also the IO manager that hands its tables downstream."""

from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import dagster as dg

from wsa_assets._dagster.downstream import load_asset
from wsa_assets._dagster.events import last_known_vintage
from wsa_assets._dagster.panel import DECIDED_TAG, REVIEW_TAG, SCHEDULE_TAG, Panel, as_failure
from wsa_assets._stages.refresh import Refresh
from wsa_assets._store import Store

Context = dg.AssetExecutionContext | dg.OpExecutionContext


class PanelStore(dg.IOManager):
    """A run's access to a panel's store, for reading and for writing."""

    def __init__(self, panel: Panel, refresh: Refresh, open_until: ExitStack | None = None) -> None:
        """Wrap a refresh. Without `open_until`, the caller has opened it already."""
        self.path = refresh.path
        self.reader = Store._of(refresh.settings, refresh.path)
        self._panel = panel
        self._refresh = refresh
        self._open_until = open_until
        self._in_use = False

    def writer(self, context: Context) -> Refresh:
        """Return the refresh with the writers' lock, kept while this process works on the run."""
        refresh = self._refresh
        if not self._in_use:
            if self._open_until:
                self._open_until.enter_context(refresh)
            refresh.known_vintage = last_known_vintage(context.instance, self._panel, self.path)
            self._in_use = True
        return refresh

    def handle_output(self, context: dg.OutputContext, obj: Any) -> None:
        """Do nothing, as the steps have written to the store themselves."""

    def load_input(self, context: dg.InputContext) -> Any:
        with as_failure():
            return load_asset(self._panel, self.reader, self._refresh.report_path, context)


def store_of(panel: Panel, context: Context) -> PanelStore:
    return getattr(context.resources, panel.store_key)


def store_resource(panel: Panel) -> dg.IOManagerDefinition:
    """Return the definition of the resource that gives each run its `PanelStore`."""
    settings = panel.settings

    def opened(context: dg.InitResourceContext) -> Iterator[PanelStore]:
        config, tags = context.resource_config, context.run.tags if context.run else {}
        table = settings.store.model_copy(update={"wait_seconds": config["wait_seconds"]})
        refresh = Refresh(
            settings.model_copy(update={"store": table}),
            review=REVIEW_TAG in tags,
            decided=DECIDED_TAG in tags,
            by_schedule=SCHEDULE_TAG in tags,
            path=Path(config["path"]).expanduser().resolve(),
            on_wait=context.log.info if context.log else print,
            accept_loss=config["accept_loss"],
        )
        with ExitStack() as open_until:
            try:
                yield PanelStore(panel, refresh, open_until)
            finally:
                for notice in refresh.store_notices():
                    (context.log.warning if context.log else print)(notice)

    return dg.IOManagerDefinition(
        opened,  # type: ignore[arg-type]  # like any resource, it may yield
        description="The store of vintages. One run writes at a time; readers never wait.",
        config_schema={
            "path": dg.Field(dg.StringSource, default_value=str(settings.store_path)),
            "wait_seconds": dg.Field(float, default_value=float(settings.store.wait_seconds)),
            "accept_loss": dg.Field(
                bool,
                default_value=False,
                description="Go on with the vintages of a damaged store that are sound.",
            ),
        },
    )
