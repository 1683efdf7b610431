"""What a shop is, whatever it was read from: its records, its settings, and the rules that they must obey.

`public.Shop` and the readers of tables both hand their records to `builder.ShopBuilder`, which checks them.
"""
