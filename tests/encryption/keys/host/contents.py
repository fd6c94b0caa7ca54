COLUMNS = ("a", "b", "c")


def text(pk, column, edit=0):
    """240 bytes that tell which row, column and edit they belong to."""
    return f"{pk}/{column}/{edit}/".ljust(240, "x")
