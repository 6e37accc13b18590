"""What a run's stored settings say of each unit."""

from ..sql.results import Results, StoredSettings
from ..text.names import name_key


def unit_settings(results: Results) -> dict[str, StoredSettings]:
    """Each unit's own table. The settings may spell a name with other letter case or spacing."""
    stated = {name_key(name): own for name, own in results.settings.get("units", {}).items()}
    return {name: stated.get(name_key(name), {}) for name in results.units()}
