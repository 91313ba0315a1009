def names_in(folder):
    return [path.relative_to(folder).as_posix() for path in folder.objects()]
