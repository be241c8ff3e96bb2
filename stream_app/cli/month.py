def month():
    """x"""
