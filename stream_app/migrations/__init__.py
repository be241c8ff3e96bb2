"""How what an earlier release stored is read as the present format. Nothing else in dloc knows an earlier one."""
