"""Writes small PDFs with a text layer."""


def write_pdf(path, *pages):
    """Each page is a list of lines. A pair of texts is a ruled row; "\\n" wraps within a cell."""
    objects = ["<< /Type /Catalog /Pages 2 0 R >>", None]
    objects.append(
        "<< /Type /Font /Subtype /Type1 /BaseFont /Helvetica /Encoding /WinAnsiEncoding >>"
    )
    kids = []
    for lines in pages:
        stream = _content(lines)
        objects.append(f"<< /Length {len(stream)} >>\nstream\n{stream}\nendstream")
        objects.append(
            f"<< /Type /Page /Parent 2 0 R /MediaBox [0 0 595 842] /Contents {len(objects)} 0 R "
            "/Resources << /Font << /F 3 0 R >> >> >>"
        )
        kids.append(f"{len(objects)} 0 R")
    objects[1] = f"<< /Type /Pages /Kids [{' '.join(kids)}] /Count {len(kids)} >>"
    body, table = "%PDF-1.4\n", "0000000000 65535 f \n"
    for number, content in enumerate(objects, 1):
        table += f"{len(body):010} 00000 n \n"
        body += f"{number} 0 obj\n{content}\nendobj\n"
    size = len(objects) + 1
    trailer = f"trailer\n<< /Size {size} /Root 1 0 R >>\nstartxref\n{len(body)}\n%%EOF\n"
    path.write_bytes(f"{body}xref\n0 {size}\n{table}{trailer}".encode("cp1252"))
    return path


def _content(lines):
    commands = []
    for number, line in enumerate(lines):
        top = 800 - 40 * number
        cells = [line] if isinstance(line, str) else line
        for column, cell in enumerate(cells):
            left = 40 + 250 * column
            if len(cells) > 1:
                commands.append(f"{left} {top - 40} 250 40 re S")
            for row, text in enumerate(cell.split("\n")):
                text = text.replace("(", r"\(").replace(")", r"\)")
                commands.append(f"BT /F 10 Tf {left + 5} {top - 15 - 14 * row} Td ({text}) Tj ET")
    return "\n".join(commands)
