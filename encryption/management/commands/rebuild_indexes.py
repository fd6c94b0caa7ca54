from encryption import conversion
from encryption.management.conversion_command import ConversionCommand


class Command(ConversionCommand):
    help = "Compute every BlindIndexField from its source. Safe to run again."

    convert = staticmethod(conversion.rebuild_indexes)
    choose_tables = staticmethod(conversion.indexed)
    verb = "indexed"
    nothing_to_do = "Nothing to do: no row has a BlindIndexField."
