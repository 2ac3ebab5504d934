import dagster as dg
import pytest


@pytest.fixture
def instance():
    with dg.DagsterInstance.ephemeral(settings={"telemetry": {"enabled": False}}) as instance:
        yield instance


@pytest.fixture
def watch(instance):
    """A sensor as the daemon keeps it: each call is a tick, and gives the request or None."""

    class Watch:
        def __init__(self, definitions, name="wsa_source_changed"):
            self.definitions, self.sensor = definitions, definitions.resolve_sensor_def(name)
            self.cursor, self.keys = None, set()

        def __call__(self):
            context = dg.build_sensor_context(
                instance=instance, cursor=self.cursor, definitions=self.definitions
            )
            tick = self.sensor.evaluate_tick(context)
            self.cursor, self.reason = tick.cursor, tick.skip_message
            if not tick.run_requests:
                return None
            (request,) = tick.run_requests
            assert request.run_key not in self.keys
            self.keys.add(request.run_key)
            return request

        def launch(self, request):
            job = self.definitions.resolve_job_def(self.sensor.job_name)
            return job.execute_in_process(
                instance=instance,
                tags=request.tags,
                asset_selection=request.asset_selection,
                raise_on_error=False,
            )

    return Watch


@pytest.fixture(scope="session")
def sales(gasoline):
    """Five years, which are quick to adjust."""
    return gasoline.tail(260).rename({"value": "sales"})
