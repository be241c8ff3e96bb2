"""Delivers alerts to webhooks and, through Apprise, to chat, e-mail and pagers."""
