-- An archive as version 1 wrote it. Every later release must open it, so never make it anew.
CREATE TABLE pathgauge_migrations (version integer primary key);
INSERT INTO pathgauge_migrations VALUES (1);
CREATE TABLE series (id integer primary key, key text not null unique,
      source text not null, destination text not null, test text not null, task text);
INSERT INTO series VALUES (1, 'dkmLI-sEgjVuDx3h', 'a', 'b', 'delay', 'owd');
CREATE TABLE records (start bigint not null, key text not null, slot bigint not null,
      series bigint not null, body text not null, primary key (start, key));
INSERT INTO records VALUES (1709251200000, 'p5N7ZLjKpY8Dchu2', 1709251200000, 1, '{"format":1,"id":"first","test":"delay","task":"owd","status":"ok","source":{"name":"a","address":"192.0.2.1"},"destination":{"name":"b","address":"192.0.2.2"},"start":"2024-03-01T00:00:00.000Z","end":"2024-03-01T00:01:00.000Z","parameters":{},"packets":{"scheduled":100,"sent":100,"received":99,"lost":1,"duplicates":0,"reordered":0,"droppedByHost":0},"delayNs":{"min":1000,"median":2000,"p95":3000,"p99":4000,"max":5000}}');
INSERT INTO records VALUES (1709251500000, 'FjZ6rLZ6SgF8jair', 1709251500000, 1, '{"format":1,"id":"second","test":"delay","task":"owd","status":"ok","source":{"name":"a","address":"192.0.2.1"},"destination":{"name":"b","address":"192.0.2.2"},"start":"2024-03-01T00:05:00.000Z","end":"2024-03-01T00:06:00.000Z","parameters":{},"packets":{"scheduled":100,"sent":100,"received":99,"lost":1,"duplicates":0,"reordered":0,"droppedByHost":0},"delayNs":{"min":1000,"median":2000,"p95":3000,"p99":4000,"max":5000}}');
CREATE INDEX records_by_series on records (slot, series);
CREATE TABLE packets (start bigint not null, key text not null, body blob not null,
      primary key (start, key));
INSERT INTO packets VALUES (1709251200000, 'p5N7ZLjKpY8Dchu2', X'0117B87AE90FE90000FF4D800003D0902989A120600008C27C0004E22589D0600801FF1D044FE04036403643A3F39D');
CREATE INDEX packets_by_key on packets (key);
CREATE TABLE receipts (start bigint not null, key text not null,
      primary key (start, key)) without rowid;
INSERT INTO receipts VALUES (1709251200000, 'p5N7ZLjKpY8Dchu2');
INSERT INTO receipts VALUES (1709251500000, 'FjZ6rLZ6SgF8jair');
CREATE TABLE rollups_5m (start bigint not null, series bigint not null,
      body blob not null, primary key (start, series)) without rowid;
INSERT INTO rollups_5m VALUES (1709251200000, 1, X'010100000000000000006464630100000063010000000000408F40000000000088B34000010E0000000000408F400A0F21FFAD021DF330F030010E0000000000408F400A00FFAD0221FF301DF330000000');
CREATE TABLE rollups_15m (start bigint not null, series bigint not null,
      body blob not null, primary key (start, series)) without rowid;
INSERT INTO rollups_15m VALUES (1709251200000, 1, X'010100000000000000006464630100000063010000000000408F40000000000088B34000010E0000000000408F400A0F21FFAD021DF330F030010E0000000000408F400A00FFAD0221FF301DF330000000');
CREATE TABLE rollups_1h (start bigint not null, series bigint not null,
      body blob not null, primary key (start, series)) without rowid;
INSERT INTO rollups_1h VALUES (1709251200000, 1, X'010100000000000000006464630100000063010000000000408F40000000000088B34000010E0000000000408F400A0F21FFAD021DF330F030010E0000000000408F400A00FFAD0221FF301DF330000000');
CREATE TABLE rollups_1d (start bigint not null, series bigint not null,
      body blob not null, primary key (start, series)) without rowid;
INSERT INTO rollups_1d VALUES (1709251200000, 1, X'010100000000000000006464630100000063010000000000408F40000000000088B34000010E0000000000408F400A0F21FFAD021DF330F030010E0000000000408F400A00FFAD0221FF301DF330000000');
CREATE TABLE tails (series integer primary key, start bigint not null,
      body blob not null);
INSERT INTO tails VALUES (1, 1709251500000, X'010100000000000000006464630100000063010000000000408F40000000000088B34000010E0000000000408F400A0F21FFAD021DF330F030010E0000000000408F400A00FFAD0221FF301DF330000000');
CREATE TABLE horizons (name text primary key, start bigint not null);
CREATE TABLE outbox (position integer primary key, key text not null, start bigint not null,
      body text not null);
INSERT INTO outbox VALUES (1, 'p5N7ZLjKpY8Dchu2', 1709251200000, '{"format":1,"id":"first","test":"delay","task":"owd","status":"ok","source":{"name":"a","address":"192.0.2.1"},"destination":{"name":"b","address":"192.0.2.2"},"start":"2024-03-01T00:00:00.000Z","end":"2024-03-01T00:01:00.000Z","parameters":{},"packets":{"scheduled":100,"sent":100,"received":99,"lost":1,"duplicates":0,"reordered":0,"droppedByHost":0},"delayNs":{"min":1000,"median":2000,"p95":3000,"p99":4000,"max":5000}}');
INSERT INTO outbox VALUES (2, 'FjZ6rLZ6SgF8jair', 1709251500000, '{"format":1,"id":"second","test":"delay","task":"owd","status":"ok","source":{"name":"a","address":"192.0.2.1"},"destination":{"name":"b","address":"192.0.2.2"},"start":"2024-03-01T00:05:00.000Z","end":"2024-03-01T00:06:00.000Z","parameters":{},"packets":{"scheduled":100,"sent":100,"received":99,"lost":1,"duplicates":0,"reordered":0,"droppedByHost":0},"delayNs":{"min":1000,"median":2000,"p95":3000,"p99":4000,"max":5000}}');
CREATE INDEX outbox_by_key on outbox (key);
CREATE TABLE agents (name text primary key, seen bigint not null, details text not null);
INSERT INTO agents VALUES ('a', 1709251200000, '{}');
