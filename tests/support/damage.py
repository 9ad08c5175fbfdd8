"""Ways in which a file on disk goes bad. Each takes the file and a `random.Random`."""

import os


def delete(path, chance):
    path.unlink()


def truncate(path, chance):
    os.truncate(path, chance.randrange(max(1, len(path.read_bytes().rstrip()))))


def alter(path, chance):
    """Change one digit of a text, or one bit of other data, and keep the file's size and date."""
    content, status = bytearray(path.read_bytes() or b"0"), path.stat()
    digits = [at for at, byte in enumerate(content[:100_000]) if byte in b"0123456789"]
    content[chance.choice(digits if content.isascii() and digits else range(len(content)))] ^= 1
    path.write_bytes(content)
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))


def replace_with_other_json(path, chance):
    path.write_text(chance.choice(["[]", "[1]", "null", '{"a": 1}']))


DAMAGES = (delete, truncate, alter, replace_with_other_json)


def files_under(*folders):
    return sorted(path for folder in folders for path in folder.rglob("*") if path.is_file())
