"""Random tables, and random ways to save them."""

import gzip
from datetime import date, timedelta

TOWNS = ["Köln", "Saint-Denis, Paris", 'The "Hub"', "a;b|c", "Two\nlines", "Oslo"]
COLUMNS = "age,income,ratio,born,town"


def random_table(generator):
    rows, towns = generator.randint(6, 30), generator.sample(TOWNS, 3)
    days = [13, *(generator.randrange(20_000) for _ in range(rows - 1))]
    return {
        "age": [float(generator.randint(0, 99)) for _ in range(rows)],
        "income": [generator.randint(-(10**6), 10**9) / 100 for _ in range(rows)],
        "ratio": [generator.choice([0.5, 0.125, 2.375, 7.0]) for _ in range(rows)],
        "born": [date(1950, 1, 1) + timedelta(day) for day in days],
        "town": [None if row == 2 else generator.choice(towns) for row in range(rows)],
    }


class Dialect:
    def __init__(self, generator):
        self.generator, choose = generator, generator.choice
        self.delimiter = choose(",;\t|")
        self.decimal = choose(".,")
        self.thousands = choose(["", "", "'", "\N{NO-BREAK SPACE}", ".,".replace(self.decimal, "")])
        self.dates = choose(["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%Y/%m/%d", "%d %b %Y"])
        self.missing = choose(["", "NA", "?", "NULL"])
        self.padding = choose(["", "", " "])
        self.quotes_all = choose([False, True])
        self.empty_columns = choose([0, 0, 2])

    def spell(self, value):
        if isinstance(value, float):
            marks = {ord(","): self.thousands, ord("."): self.decimal}
            return f"{value:,}".removesuffix(".0").translate(marks)
        return value.strftime(self.dates) if isinstance(value, date) else value or self.missing

    def quote(self, cell):
        if self.quotes_all or set(cell) & {self.delimiter, '"', "\n"}:
            return '"' + cell.replace('"', '""') + '"'
        return cell

    def line(self, values):
        cells = [self.padding + self.quote(self.spell(value)) + self.padding for value in values]
        return self.delimiter.join(cells + [""] * self.empty_columns)

    def write(self, table):
        choose, bare = self.generator.choice, self.delimiter * (len(table) - 1 + self.empty_columns)
        lines = choose([[], [], [f"sep={self.delimiter}"], ["Staff, 2024", ""], ["Staff" + bare]])
        lines.append(self.line(table))
        for row in zip(*table.values(), strict=True):
            lines += [self.line(row), *choose([[]] * 9 + [[""], ["  "], [bare]])]
        end = choose(["\n", "\r\n", "\r"])
        encoding = choose(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
        data = (end.join(lines) + choose(["", end, 3 * end])).encode(encoding)
        return choose([data, data, gzip.compress(data)])
