"""Evaluates the assets' automation conditions. Dagster's default sensor starts switched off."""

import dagster as dg

automation = dg.AutomationConditionSensorDefinition(
    "automation", target="*", default_status=dg.DefaultSensorStatus.RUNNING
)
