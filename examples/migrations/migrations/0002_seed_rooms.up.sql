INSERT INTO room (number) SELECT generate_series(101, 110);
