"""Real PostgreSQL and MariaDB servers on loopback, and Ignition's tables in them."""

import contextlib
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import sqlalchemy as sa

from tests.support.peers import free_port, missing, process, program, wait_for

PASSWORD = "s3cret-of-the-reader"
QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
IS_ROOT = hasattr(os, "geteuid") and os.geteuid() == 0


class Server:
    """Each test takes a database of its own."""

    def __init__(self, scheme, port, first_database):
        self.port, self._root, self._count = port, f"{scheme}://wetwell:{PASSWORD}@127.0.0.1:{port}", 0
        self._admin = Database(f"{self._root}/{first_database}")
        wait_for(self._answers, "the database")

    def _answers(self):
        with contextlib.suppress(sa.exc.DBAPIError):
            return self._admin.run("SELECT 1")

    def database(self):
        self._count += 1
        self._admin.run(f"CREATE DATABASE scada{self._count}")
        return Database(f"{self._root}/scada{self._count}")


class Database:
    def __init__(self, url):
        self.url = url
        self.engine = sa.create_engine(
            url, isolation_level="AUTOCOMMIT", poolclass=sa.NullPool, execution_options={"no_parameters": True}
        )

    def run(self, *statements):
        with self.engine.connect() as connection:
            return [connection.exec_driver_sql(statement) for statement in statements]

    def insert(self, table, rows):
        def literal(cell):
            return "NULL" if cell is None else str(cell) if isinstance(cell, int | float) else f"'{cell}'"

        self.run(f"INSERT INTO {table} VALUES " + ",".join(f"({','.join(map(literal, row))})" for row in rows))


class Ignition:
    """Its tables, as its manual describes them."""

    def __init__(self, database):
        self.database, self.ids, self._count = database, {}, 0
        database.run(
            "CREATE TABLE sqlth_drv (id int, name varchar(255), provider varchar(255))",
            "CREATE TABLE sqlth_scinfo (id int, scname varchar(255), drvid int)",
            "CREATE TABLE sqlth_te (id int, tagpath varchar(255), scid int, datatype int, querymode int,"
            " created bigint, retired bigint)",
            "CREATE TABLE sqlth_partitions (pname varchar(255), drvid int, start_time bigint, end_time bigint,"
            " blocksize int, flags int)",
        )
        database.insert("sqlth_drv", [(1, "gateway", "default"), (2, "gateway", "edge")])
        database.insert("sqlth_scinfo", [(1, "_exempt_", 1), (2, "_exempt_", 2)])

    def add_partition(self, name, start, end, blocksize=0):
        self.database.run(
            f"CREATE TABLE {name} (tagid int, intvalue bigint, floatvalue double precision, stringvalue varchar(255),"
            " datevalue date, dataintegrity int, t_stamp bigint, PRIMARY KEY (tagid, t_stamp))",
            f"CREATE INDEX {name}_by_time ON {name} (t_stamp)",
        )
        self.database.insert("sqlth_partitions", [(name, 1, round(1000 * start), round(1000 * end), blocksize, 0)])

    def add_tags(self, *paths, provider=1):
        """A path that is there already is retired, and gets a new id."""
        for path in self.ids.keys() & set(paths):
            self.database.run(f"UPDATE sqlth_te SET retired = 1 WHERE tagpath = '{path}' AND scid = {provider}")
        self.ids |= {path: self._count + number for number, path in enumerate(paths, 1)}
        self._count += len(paths)
        self.database.insert("sqlth_te", [(self.ids[path], path, provider, 1, 3, 0, None) for path in paths])

    def add(self, table, *rows):
        """Each is a path, seconds since 1970, a value, and perhaps a quality."""

        def cells(path, at, value, quality=192):
            whole, real = (value, None) if isinstance(value, int) else (None, value)
            return self.ids[path], whole, real, None, None, quality, round(1000 * at)

        self.database.insert(table, [cells(*row) for row in rows])


@contextlib.contextmanager
def postgresql():
    found = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb")) or [shutil.which("initdb")]
    programs = Path(found[-1] or missing("PostgreSQL", "apt-get install postgresql")).parent
    with tempfile.TemporaryDirectory() as folder:
        account, port = {"user": "nobody", "cwd": folder} if IS_ROOT else {}, free_port()  # it refuses to run as root
        Path(folder, "password").write_text(PASSWORD)
        if IS_ROOT:
            shutil.chown(folder, "nobody")
        options = ["-U", "wetwell", "-A", "md5", f"--pwfile={folder}/password", "--no-sync", "--locale=C", "-E", "UTF8"]
        subprocess.run([programs / "initdb", *options, f"{folder}/data"], check=True, **account, **QUIET)
        command = [programs / "postgres", "-D", f"{folder}/data", "-h", "127.0.0.1", "-p", port, "-k", "", "-F"]
        with process(command, port, **account, **QUIET) as child:
            yield Server("postgresql+pg8000", port, "postgres")
            child.send_signal(2)  # its usual stop waits for every client


@contextlib.contextmanager
def mariadb():
    with tempfile.TemporaryDirectory() as folder:
        port = free_port()
        command = [program("mariadbd", "mariadb-server"), "--no-defaults", f"--datadir={folder}", f"--port={port}"]
        command += ["--bind-address=127.0.0.1", f"--socket={folder}/socket", "--skip-grant-tables"]
        command += ["--innodb-log-file-size=8M", "--innodb-flush-log-at-trx-commit=0", *["--user=root"] * IS_ROOT]
        with process(command, port, **QUIET):
            yield Server("mariadb+pymysql", port, "information_schema")
