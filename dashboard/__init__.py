"""The web application: routes, websocket and page."""
