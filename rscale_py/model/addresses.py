"""Store addresses: which engine one names, and how to show it without its passwords."""

import re

# SQLAlchemy's spelling, postgresql+DRIVER://, names the same server.
POSTGRES_SCHEME = re.compile(r"(?i)postgres(?:ql)?(?:\+\w+)?://")

_SECRET = r"(?:(?:ssl)?password|pwd|oauth_client_secret|scram_(?:client|server)_key)"
_SECRETS = [
    # As a parameter of a URL
    re.compile(rf"(?i)([?&]{_SECRET}=)[^&\s]*()"),
    # In a string of keywords and values, where a value may be quoted
    re.compile(
        rf"""(?i)((?<![?&\w]){_SECRET}\s*=\s*)(?:'(?:\\.|[^'\\])*'|"[^"]*"|(?:\\.|\S)*)()"""
    ),
    # Before the host. In PostgreSQL's URLs, also if it has an @ or / that was not encoded.
    re.compile(r"(?i)(postgres(?:ql)?(?:\+\w+)?:/+[^:/@\s]*:)\S*(@)"),
    re.compile(r"(://[^:/@\s]*:)[^/\s]*(@)"),
]

_KEYWORDS = (
    "host|hostaddr|port|dbname|user|service|sslmode|passfile"  # libpq's
    "|server|database|data source|user id|username|uid|driver|dsn"  # ODBC's and ADO.NET's
)
_SCHEMES = (
    r"jdbc|odbc|dbi|r2dbc|pg|pgsql|psql|postgres|postgresql|postgis|mysql|mariadb|mssql|sqlserver"
    r"|sqlsrv|oracle|sqlite|sqlite3|duckdb|md|motherduck|ducklake|mongodb|https?|s3"
)
_CONNECTION_STRING = re.compile(
    rf"""(?ix) ://
    | ^[\s"']*(?:{_SCHEMES})(?:\+\w+)?:  # a URL without its slashes, or with one, as pathlib has it
    | (?<![\w/\\]){_SECRET}\s*=
    | (?:^|[\s;"'])(?:{_KEYWORDS.replace(" ", "[ ]")})\s*=(?!.*\.(?:duck)?db$)
    | ^[^\s/\\:]+:[^\s/\\]\S*@  # user:password@host
    | ^[^\s/\\:]+:\d{{4,5}}(?:/\w*)?$  # host:port/database
    """
)
SPARK_MANIFEST = "manifest.json"
"""The file by which a folder is known as a Spark store."""


def engine_of(address: str | None) -> str:
    """One of postgres, spark and file. Which engine a file needs may depend on its content."""
    if address and POSTGRES_SCHEME.match(address):
        return "postgres"
    return "spark" if address and address.startswith("spark:") else "file"


def is_connection_string(address: str) -> bool:
    """Whether an address of no supported engine looks like a database server's, and not a path."""
    is_plainly_a_path = re.match(r"\.{0,2}[/\\]|[A-Za-z]:\\", address)
    return not is_plainly_a_path and bool(_CONNECTION_STRING.search(address))


def without_passwords(text: str) -> str:
    for secret in _SECRETS:
        text = secret.sub(r"\1***\2", text)
    return text
