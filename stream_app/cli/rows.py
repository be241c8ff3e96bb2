def rows():
    """x"""
