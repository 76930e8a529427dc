import pandas
import sqlalchemy as sa
from sqlalchemy.orm import Session, declarative_base

engine = sa.create_engine("postgresql+psycopg2://")
inspector = sa.inspect(engine)
print(inspector.default_schema_name, inspector.get_schema_names(), inspector.get_table_names(), inspector.get_view_names())
print(*((c["name"], c["type"], c["nullable"], c["comment"]) for c in inspector.get_columns("fans")), sep="\n")
print(inspector.get_pk_constraint("fans"), inspector.get_foreign_keys("fans"), inspector.get_table_comment("fans"))
print([(i["name"], i["column_names"], i["unique"]) for i in inspector.get_indexes("fans")])
print(inspector.get_unique_constraints("fans"), inspector.get_check_constraints("fans"), inspector.get_sequence_names())
print(inspector.has_table("fans"), inspector.has_table("nope"), "age >= 21" in inspector.get_view_definition("adults"))

Base = declarative_base()


class Fan(Base):
    __table__ = sa.Table("fans", Base.metadata, autoload_with=engine)


with Session(engine) as session:
    session.add_all([Fan(_id=6, name="fay", likes=["jazz", "pop"]), Fan(_id=7, bands=[4])])
    session.get(Fan, 1).age += 1
    session.delete(session.get(Fan, 4))
    session.commit()
    print([(f._id, f.age) for f in session.query(Fan).filter(Fan.likes.contains(["jazz"])).order_by(Fan._id)])
    print(session.query(Fan).filter(Fan.bands.overlap([2, 4])).count(), session.query(sa.func.sum(Fan.paid)).scalar())

frame = pandas.read_sql_table("fans", engine).sort_values("_id")
print(frame.dtypes.astype(str).to_dict(), frame.to_csv(index=False), sep="\n")
with engine.connect().execution_options(stream_results=True) as conn:
    print([len(chunk) for chunk in pandas.read_sql("SELECT _id FROM fans", conn, chunksize=4)])

sales = pandas.DataFrame({
    "Item name": ["a", None, "c"], "n": [1, 2, 3], "price": [1.5, float("nan"), 1e-9], "sold": [True, False, True],
    "at": pandas.to_datetime(["2024-01-01 10:00", None, "2024-03-01 00:00"]),
    "utc": pandas.to_datetime(["2024-01-01"] * 3, utc=True),
})
sales.to_sql("sales", engine)
sales.to_sql("sales", engine, if_exists="replace")
print(pandas.read_sql("sales", engine, index_col="index").sort_index().equals(sales))
sales.to_sql("sales", engine, if_exists="append", method="multi")
print(pandas.read_sql("SELECT count(*), sum(n), max(at) FROM sales", engine).to_csv(index=False))
print([(c["name"], c["type"]) for c in sa.inspect(engine).get_columns("sales")])
