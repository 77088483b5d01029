# A scripted model: these replies were written beforehand for the sample questions, and no language model gives them.
delay: 0.2
tokens_per_second: 80
rules:
- last: spent the most
  replies:
  - weight: 2
    text: SELECT name FROM customers JOIN orders ON customer = customers.id GROUP BY name ORDER BY sum(total) DESC LIMIT 1
  - weight: 2
    text: SELECT name FROM customers c ORDER BY (SELECT sum(total) FROM orders WHERE customer = c.id) DESC LIMIT 1
  - weight: 2
    text: SELECT name FROM customers JOIN orders ON customer = customers.id ORDER BY total DESC LIMIT 1
  - weight: 3
    text: SELECT name FROM customers ORDER BY spent DESC LIMIT 1
- last: are in Leith
  replies:
  - {weight: 2, text: "SELECT count(*) FROM customers WHERE town = 'Leith'"}
  - {weight: 2, text: "SELECT count(id) FROM customers WHERE town LIKE 'leith'"}
  - {weight: 2, text: "SELECT count(*) FROM customers WHERE city = 'Leith'"}
- last: never ordered
  replies:
  - {weight: 2, text: "SELECT name FROM customers LEFT JOIN orders ON customer = customers.id WHERE total IS NULL"}
  - {weight: 3, text: "SELECT name FROM customers JOIN orders ON customer = customers.id WHERE total IS NULL"}
- last: open orders
  replies:
  - {weight: 4, text: "SELECT sum(total) FROM orders WHERE status = 'open'"}
  - {weight: 1, text: "SELECT count(*) FROM orders WHERE status = 'open'"}
- replies:
  - This scripted model knows only the sample questions. Give --model.
