"""A reader of simple SPSS files that shares no code with their writer, as pandas's would."""

import io
import struct

import pandas as pd


def read_sav(path):
    """Numbers, labels and text of up to 255 bytes, from a file with compressed rows."""
    file = io.BytesIO(path.read_bytes())

    def take(form):
        return struct.unpack(f"<{form}", file.read(struct.calcsize(f"<{form}")))

    magic, is_compressed, rows, bias = take("4s68xi4xid84x")
    assert (magic, is_compressed) == (b"$FL2", 1)
    slots, labels, long_names = [], {}, {}  # A slot is 8 bytes of a row.
    while (record := take("i")[0]) != 999:
        if record == 2:
            width, has_title, marks, name = take("iii8x8s")
            file.read(-(-take("i")[0] // 4) * 4 if has_title else 0)
            file.read(8 * abs(marks))
            slots.append((name.decode().strip(), width))
        elif record == 3:
            pairs = (take("dB") for _ in range(take("i")[0]))
            latest = {code: file.read(size | 7)[:size].decode() for code, size in pairs}
        elif record == 4:
            labels |= {slot - 1: latest for slot in take(f"{take('i')[0]}i")}
        else:
            assert record == 7  # 6 would be notes.
            subtype, size, count = take("iii")
            content = file.read(size * count)
            if subtype == 13:
                long_names = dict(pair.split("=") for pair in content.decode().split("\t"))
    take("i")

    cells = []
    while codes := file.read(8):
        for code in filter(lambda code: code not in (0, 252), codes):
            number = struct.pack("<d", float("nan") if code == 255 else code - bias)
            cells.append(file.read(8) if code == 253 else b" " * 8 if code == 254 else number)
    assert len(cells) == rows * len(slots)
    columns = {}
    for slot, (name, width) in enumerate(slots):
        starts = range(slot, len(cells), len(slots))
        if width > 0:
            texts = (b"".join(cells[at : at - width // -8]) for at in starts)
            columns[long_names[name]] = [text.decode().rstrip() for text in texts]
        elif width == 0:
            numbers = (struct.unpack("<d", cells[at])[0] for at in starts)
            columns[long_names[name]] = [labels.get(slot, {}).get(own, own) for own in numbers]
    return pd.DataFrame(columns)
